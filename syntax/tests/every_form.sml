# Every form of the language, in the formatter's layout.
class: Pump/associated
!panel: pump.pnl
    parameters: int RPM = 0,float FLOW = -1.5e3,NOTE = "a \"b\" ! c"
    state: GONE /dead_state
    state: IDLE	!color: FwStateOKNotPhysics
        action: SPIN(int RPM = 900,string WHO)	!visible: 1
    state: WAIT
    !color: FwStateAttention1

object: hall:pump-1 is_of_class Pump
object: FAR::PUMP is_of_class Pump
objectset: PUMPS is_of_class Pump {hall:pump-1,
	FAR::PUMP}
objectset: SPARE
objectset: BOTH union {PUMPS, SPARE} is_of_class VOID
object: Plant
    parameters: int N = 0,string TEXT = "",float F = 0.5
    function: KICK(int BY = 1)
        set N = N + BY
    subobject: MAIN
    state: COLD /initial_state
        when ( all_in PUMPS in_state {IDLE,
               WAIT} and not ( SPARE empty ) or N >= 3 )
               move_to EMPTY
        when hall:pump-1.RPM <> (int)FAR::PUMP<RPM> do Go&Stop  ! a remark
        when ( SPARE is_empty or SPARE not_empty ) stay_in_state COLD
        action: Go&Stop(WHICH = "",int SECONDS = 1)
            do SPIN(RPM=1200,WHO=_OBJECT_) all_in PUMPS
            do SPIN(WHO=&SMIDOMAIN) $(WHICH)
            call KICK(BY=-2)
            if ( $(WHICH) in_state IDLE ) then
                wait ( hall:pump-1, all_in SPARE )
            else if ( $(WHICH).RPM < 3 ) then
                sleep $(SECONDS)
            else
                ! nothing to wait for
                sleep 2
            end if
            wait_for
                when ( any_in PUMPS in_state GONE ) move_to EMPTY
                when ( THIS.N == 1 ) continue
            end_wait_for
            insert &VAL_OF_WHICH in SPARE
            remove $(WHICH) from SPARE
            remove_all from SPARE
            create_object $(WHICH) of_class Pump
            destroy_object $(WHICH)
            set TEXT = (string)( N / 2 )
            report ( WARNING, "pump " + WHICH + _STATE_ )
            for i=1 to 3
                sleep 1
            end_for
            terminate_action/state=EMPTY
    state: EMPTY
        action: BACK
            endinstate COLD
