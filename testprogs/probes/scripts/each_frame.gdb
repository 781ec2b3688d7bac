# Reads variables in every frame of a recursion.
break insert if tree == 0 && depth == 3
run
frame apply 4 -q printf "| depth %d for %s\n", depth, fresh->word
frame apply all -q -s printf "| bucket %u of %s\n", bucket, word
frame function main
printf "| word %d, after %d letters\n", i, letters
set $level = 3
while $level >= 1
  select-frame $level
  printf "| order %d\n", order
  set $level--
end
