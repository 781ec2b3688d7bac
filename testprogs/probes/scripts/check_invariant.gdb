# Checks at each round of a sort that the part before `sorted` is in order.
define find_disorder
  set $k = 1
  while $k < $arg1
    if $arg0[$k - 1] > $arg0[$k]
      loop_break
    end
    set $k++
  end
end
break words.c:56
commands
  silent
  find_disorder items sorted
  if $k == sorted
    printf "| %d in order, the last %d, then %d\n", sorted, items[sorted - 1], items[sorted]
  else
    printf "| out of order at %d\n", $k
  end
  continue
end
run
