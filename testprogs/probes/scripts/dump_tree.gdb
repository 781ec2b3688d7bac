# Dumps a tree in order, with a command that calls itself.
define dump_tree
  if $arg0 != 0
    dump_tree $arg0->left $arg1+1
    echo |
    set $column = 0
    while $column++ <= $arg1
      echo ..
    end
    printf "%s\n", $arg0->word
    dump_tree $arg0->right $arg1+1
  end
end
document dump_tree
Usage: dump_tree NODE DEPTH
end
tbreak sort
run
dump_tree root 0
