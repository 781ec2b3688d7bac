# Steps through a loop's body, and shows the locals on the way.
break words.c:75
run
set $round = 0
while $round < 5
  printf "| %d: length %d, letters %d", i, length, letters
  echo \n
  next
  next
  echo | then letters=
  output letters
  echo \ and entries=
  output/x entries
  echo \n
  set $round = $round + 1
  continue
end
