" Enough to read by until the server's semantic tokens arrive.
if exists('b:current_syntax')
  finish
endif

syntax case ignore
syntax match smiHead /^\s*\zs\%(class\|object\|objectset\|subobject\|state\|action\|function\|parameters\)\ze\s*:/
syntax keyword smiStatement when do move_to stay_in_state continue if then else endif end wait wait_for end_wait_for
syntax keyword smiStatement sleep call set report insert remove remove_all create_object destroy_object
syntax keyword smiOperator and or not any_in all_in in_state not_in_state empty not_empty is_of_class union
syntax match smiPrefix /\$\%(\%(ANY\|ALL\|ASS\|THIS\|TOP\)\$\|FWPART_\)\=/
syntax region smiString start=/"/ skip=/\\./ end=/"/ oneline
syntax match smiComment /[!#].*/

highlight default link smiHead Type
highlight default link smiStatement Statement
highlight default link smiOperator Operator
highlight default link smiPrefix PreProc
highlight default link smiString String
highlight default link smiComment Comment

let b:current_syntax = 'smi'
