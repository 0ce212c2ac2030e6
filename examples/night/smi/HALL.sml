! The log beside this folder is made up, in the state manager's format.
class: Fan /associated
    state: OFF	!color: FwStateOKNotPhysics
        action: ON
    state: ON	!color: FwStateOKPhysics
    state: STALLED	!color: FwStateAttention3

object: FAN_1 is_of_class Fan
object: FAN_2 is_of_class Fan
objectset: FANS is_of_class Fan {FAN_1, FAN_2}

object: RACK
    state: OFF	!color: FwStateOKNotPhysics
        when ( any_in FANS in_state STALLED ) move_to ERROR
        when ( all_in FANS in_state ON ) move_to ON
        action: ON
            do ON all_in FANS
    state: ON	!color: FwStateOKPhysics
        when ( any_in FANS not_in_state ON ) move_to ERROR
    state: ERROR	!color: FwStateAttention3
        when ( any_in FANS in_state OFF ) move_to OFF

object: HALL
    state: IDLE	!color: FwStateOKNotPhysics
        when ( RACK in_state ON ) move_to RUNNING
        action: START
            do ON RACK
    state: RUNNING	!color: FwStateOKPhysics
        when ( RACK in_state ERROR ) move_to ERROR
    state: ERROR	!color: FwStateAttention3
        when ( RACK in_state ON ) move_to RUNNING
