cmake_minimum_required(VERSION 3.24)
project(link_forecast LANGUAGES CXX)

find_package(waycast 0.1 REQUIRED)
add_executable(link_forecast main.cpp)
target_link_libraries(link_forecast PRIVATE waycast::core)
add_executable(serve_saved serve.cpp)
target_link_libraries(serve_saved PRIVATE waycast::core)
