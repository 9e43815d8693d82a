# The answer to a request, or a later change of its parcel's state.

# state
uint8 QUEUED=1
uint8 REJECTED=2  # of this request alone: a parcel that was accepted under the same id is kept
uint8 CANCELLED=3
uint8 IN_FLIGHT=4
uint8 DELIVERED=5

# error_code
uint16 NONE=0
uint16 INVALID=1             # a bad id, position, mass or time
uint16 TOO_HEAVY=2
uint16 OUT_OF_RANGE=3        # beyond the battery
uint16 WIND=4                # upwind beyond the drone
uint16 IN_NO_FLY_ZONE=5
uint16 WALLED_IN=6
uint16 QUEUE_FULL=7
uint16 STORAGE=8             # the state file could not be written
uint16 ALREADY_DISPATCHED=9  # the id is in flight or delivered
uint16 NOT_PLANNED=10        # the mission as a whole failed: see its error_msg
uint16 UNCONFIRMED=11        # IN_FLIGHT, but it may have left the drone: error_msg says what to do
uint16 LATE=12               # by late_s; in a mission's unserved, left out for that
uint16 OUT_OF_HOURS=13       # no drone is in service for long enough
uint16 TERRAIN=14            # a void, the file's edge, too steep a way, or feet for metres

builtin_interfaces/Time stamp
string id
uint8 state
uint16 error_code
string error_msg

# A mission with at least this revision takes this status into account.
uint64 revision

string[] warnings  # about a request that was accepted but looks like a mistake
float64 late_s     # after its latest: as expected, or as reported once it is delivered
