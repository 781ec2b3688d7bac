# Counts the calls of functions that the optimizer inlines or turns into loops.
set confirm off
set $hashes = 0
set $inserts = 0
set $choices = 0
break hash
commands
  silent
  set $hashes++
  continue
end
break insert
commands
  silent
  set $inserts = $inserts + 1
  continue
end
break choose
commands
  silent
  set $choices += 1
  cont
end
run
printf "| hash %d, insert %d, choose %d, exit code %d\n", $hashes, $inserts, $choices, $_exitcode
