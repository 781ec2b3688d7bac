# A command with any number of arguments, an alias, and an array of convenience variables.
define largest
  set $index = 0
  set $largest = 0
  while $index < $argc
    eval "set $next = $arg%d", $index
    if $next > $largest
      set $largest = $next
    end
    set $index++
  end
  printf "| the largest of %d is %d\n", $argc, $largest
end
alias most = largest
break words.c:84
run
most entries longest ways letters
largest lengths[0] lengths[5]
set $n = 0
while $n < 10
  eval "set $seen%d = 0", $n++
end
set $n = 0
while $n < WORDS
  eval "set $seen%d += 1", lengths[$n++]
end
set $n = 3
while $n < 9
  eval "printf \"| %d occurs %%d times\\n\", $seen%d", $n, $n
  set $n++
end
printf "| mean %.4f\n", \
  mean
