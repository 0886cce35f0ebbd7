cmake_minimum_required(VERSION 3.20)
project(consumer CXX C)

find_package(prs_node REQUIRED)
add_executable(consumer consumer.cpp)
target_link_libraries(consumer prs_node::prs_node__rosidl_typesupport_cpp)
target_compile_features(consumer PRIVATE cxx_std_17)
target_compile_options(consumer PRIVATE -Wall -Wextra -Wpedantic -Werror)
set_target_properties(consumer PROPERTIES NO_SYSTEM_FROM_IMPORTED ON)
