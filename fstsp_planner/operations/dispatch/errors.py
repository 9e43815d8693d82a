"""Why a trip did not get onto a vehicle, or off the ground."""

from fstsp_planner.model.errors import PlannerError


class FlightError(PlannerError):
    """The base of the errors below."""


class LinkError(FlightError):
    """The vehicle is absent or stopped answering."""


class PreflightError(FlightError):
    """The trip is not safe or not possible on this vehicle, so none of it was sent."""


class RejectedError(FlightError):
    """The autopilot would not take the mission, or holds something other than what was sent."""


class NotStartedError(FlightError):
    """The mission is on the vehicle, which would not arm or start it."""


class StartUnconfirmedError(FlightError):
    """The vehicle fell silent after the command to start, so it may be flying."""


class TripOutError(FlightError):
    """Another trip has to end first."""


class NothingToFlyError(FlightError):
    """No parcel is waiting."""


class QueueError(FlightError):
    """The planner is absent, still planning, or cannot store a change."""
