# Shows each bucket of a hash table that is not empty.
set height 0
break sort
run
set $bucket = -1
while ++$bucket < sizeof table / sizeof table[0]
  if !table[$bucket]
    loop_continue
  end
  printf "| %d:", $bucket
  set $link = table[$bucket]
  while $link
    printf " %s", $link->word
    set $link = $link->chain
  end
  echo \n
end
