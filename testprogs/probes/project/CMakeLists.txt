cmake_minimum_required(VERSION 3.13)
project(distance C)
option(BUILD_SHARED_LIBS "Build shared libraries" ON)
find_package(Threads REQUIRED)

add_library(square STATIC square.c)
add_library(geometry geometry.c)
set_target_properties(geometry PROPERTIES VERSION 1.0 SOVERSION 1)
target_link_libraries(geometry PRIVATE square m)

add_executable(distance main.c)
target_compile_definitions(distance PRIVATE POINTER_SIZE=${CMAKE_SIZEOF_VOID_P})
target_link_libraries(distance geometry Threads::Threads)
