cmake_minimum_required(VERSION 3.20)
project(embed CXX)

find_package(hwrc REQUIRED)
add_executable(embed main.cpp)
target_link_libraries(embed PRIVATE hwrc::core)
