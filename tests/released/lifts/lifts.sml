! Three lifts hold one vehicle. If they ever move in opposite directions, it falls.
class: Lift/associated
    state: STILL
        action: UP
        action: DOWN
    state: UP
        action: STOP_RISING
    state: BRAKING_UP
    state: DOWN
        action: STOP_SINKING
    state: BRAKING_DOWN

object: FRONT is_of_class Lift
object: MIDDLE is_of_class Lift
object: REAR is_of_class Lift
objectset: LIFTS is_of_class Lift {FRONT, MIDDLE, REAR}

object: PLATFORM
    state: HOLDING
        action: UP
            do UP all_in LIFTS
            move_to GOING_UP
        action: DOWN
            do DOWN all_in LIFTS
            move_to GOING_DOWN
    state: GOING_UP
        action: STOP
            do STOP_RISING all_in LIFTS
            move_to STOPPING
    state: GOING_DOWN
        action: STOP
            do STOP_SINKING all_in LIFTS
            move_to STOPPING
    state: STOPPING
        when ( any_in LIFTS in_state STILL ) move_to HOLDING
