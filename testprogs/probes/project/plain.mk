CFLAGS = -O2 -g -Wall -Werror -fPIC -fstack-protector-strong -DPOINTER_SIZE=__SIZEOF_POINTER__

distance: main.o libgeometry.so
	$(CC) -Wl,-Map=$@.map -o $@ main.o -L. -lgeometry -lm

libgeometry.so: geometry.o libsquare.a
	$(CC) -shared -Wl,-soname,$@ -o $@ $^

libsquare.a: square.o
	$(AR) rcs $@ $^
