break session.c:13
continue
backtrace
up 2
print point
print cell
ptype struct cell
delete
break session.c:32
continue
print row
delete
break session.c:39
continue
continue
print total
delete
break session.c:45
continue
print i
continue
print i
continue
print i
delete
