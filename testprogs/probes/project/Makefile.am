noinst_LTLIBRARIES = libsquare.la
libsquare_la_SOURCES = square.c

lib_LTLIBRARIES = libgeometry.la
libgeometry_la_SOURCES = geometry.c
libgeometry_la_LIBADD = libsquare.la

bin_PROGRAMS = distance
distance_SOURCES = main.c
distance_CPPFLAGS = -DPOINTER_SIZE=SIZEOF_VOID_P
distance_LDADD = libgeometry.la
