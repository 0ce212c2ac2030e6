! A pneumatic cylinder. It is disabled while there is no air, and must be homed before it is used again.
object: AIR /associated
    state: GOOD
    state: LOW

object: PISTON /associated
    state: IN
        action: EXTEND
    state: MOVING_OUT
    state: OUT
        action: RETRACT
    state: MOVING_IN

object: CYLINDER
    state: DISABLED
        when ( AIR in_state GOOD and PISTON in_state IN ) do HOME
        action: HOME
            do RETRACT PISTON
            move_to HOMING
    state: HOMING
        when ( AIR not_in_state GOOD ) move_to DISABLED
        when ( PISTON in_state IN ) move_to ENABLED
    state: ENABLED
        when ( AIR not_in_state GOOD ) move_to DISABLED
        action: EXTEND
            do EXTEND PISTON
        action: RETRACT
            do RETRACT PISTON
