# Traces one word with a condition, a hook and a count, and logs to a file meanwhile.
set logging file trace.log
set logging overwrite on
set logging enabled on
set print pretty on
set $stops = 0
define hook-stop
  set $stops++
end
dprintf words.c:51, "| seen %s %d times\n", word, found->count
condition $bpnum found->count > 0
break note if $_streq(word, "fish")
ignore $bpnum 2
run
printf "| stop %d, with %d entries\n", $stops, entries
echo | so far:
with print repeats 0 -- output lengths
echo \n
delete $bpnum
tbreak choose
continue
printf "| stop %d, choose(%d, %d)\n", $stops, n, k
set logging enabled off
