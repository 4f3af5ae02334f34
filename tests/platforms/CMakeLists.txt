# The C++ example and the check of the kernels, against an installed hwrc::core.
cmake_minimum_required(VERSION 3.25)
project(platforms CXX)

find_package(hwrc REQUIRED)
add_executable(kernels kernels.cpp)
target_include_directories(kernels PRIVATE ../../src_cpp)
target_link_libraries(kernels PRIVATE hwrc::core)
add_subdirectory(../../examples/embed embed)
