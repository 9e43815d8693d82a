"""The dashboard's parameters, declared once for the node and for the launch files."""

from fstsp_planner.dashboard import options
from fstsp_planner.ros.parameters import Declaration

PARAMETERS = (
    Declaration("dashboard_host", options.DEFAULT_HOST, options.HOST_HELP, read_only=True),
    Declaration("dashboard_port", options.DEFAULT_PORT, options.PORT_HELP, read_only=True),
    Declaration("tile_url", "", options.TILES_HELP, read_only=True),
)
