# The planner's defaults. Copy this file and pass it as params_file:=PATH.
/**:
  ros__parameters:
    profile: x500
    fleet: ""
    backend: dp
    objective: time
    reload: if-needed
    time_limit_s: 5.0
    threads: 0
    seed: 0
    no_fly_margin_m: 5.0
    late: allow
    terrain_error_m: 10.0
    margin_s: auto  # 30 s if a drone has a flight block, and else 0
    origin: ""  # "47.397742,8.545594" admits requests by latitude and longitude
    depot: "0,0"
    wind: "0,0"
    wind_change_mps: 0.5
    no_fly: ""
    permits: ""
    terrain: ""  # needs an origin
    frame_id: map
    state_file: ""  # a path keeps the queue across launches
