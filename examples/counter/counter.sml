! Three digits count through all 27 of their states and start again: an oscillation that no short search finds.
! A digit goes one up when the digit below it is full, and rewinds that one. The clock is always full.
object: HUNDREDS
    state: ONE
        when ( TENS in_state THREE ) do CARRY
        action: CARRY
            do REWIND TENS
            wait ( TENS )
            move_to TWO
    state: TWO
        when ( TENS in_state THREE ) do CARRY
        action: CARRY
            do REWIND TENS
            wait ( TENS )
            move_to THREE
    state: THREE
        when ( TENS in_state THREE ) do CARRY
        action: CARRY
            do REWIND TENS
            wait ( TENS )
            move_to ONE

object: TENS
    state: ONE
        when ( UNITS in_state THREE ) do CARRY
        action: CARRY
            do REWIND UNITS
            wait ( UNITS )
            move_to TWO
    state: TWO
        when ( UNITS in_state THREE ) do CARRY
        action: CARRY
            do REWIND UNITS
            wait ( UNITS )
            move_to THREE
    state: THREE
        action: REWIND
            do REWIND UNITS
            wait ( UNITS )
            move_to ONE

object: UNITS
    state: ONE
        when ( CLOCK in_state THREE ) do CARRY
        action: CARRY
            do REWIND CLOCK
            wait ( CLOCK )
            move_to TWO
    state: TWO
        when ( CLOCK in_state THREE ) do CARRY
        action: CARRY
            do REWIND CLOCK
            wait ( CLOCK )
            move_to THREE
    state: THREE
        action: REWIND
            do REWIND CLOCK
            wait ( CLOCK )
            move_to ONE

object: CLOCK /associated
    state: ONE
    state: TWO
    state: THREE /initial_state
        action: REWIND
