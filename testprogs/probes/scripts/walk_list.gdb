# Walks a linked list.
set pagination off
break words.c:81
run
set $entry = first
set $total = 0
while $entry
  printf "| %-5s %d\n", $entry->word, $entry->count
  set $total += $entry->count
  set $entry = $entry->next
end
printf "| %d words\n", $total
