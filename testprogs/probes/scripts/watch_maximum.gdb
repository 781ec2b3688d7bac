# Follows a global with a watchpoint.
set can-use-hw-watchpoints 1
start
watch longest
commands
  silent
  printf "| longest is %d, with %d entries\n", longest, entries
  continue
end
break sort
continue
printf "| at last %d\n", longest
