cmake_minimum_required(VERSION 3.25)
project(blocklist LANGUAGES CXX)

set(PLBF_GIT_URL "" CACHE STRING "Where to fetch plbf from, if it is not installed")

if(PLBF_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(plbf GIT_REPOSITORY ${PLBF_GIT_URL} GIT_TAG HEAD)
  FetchContent_MakeAvailable(plbf)
else()
  find_package(plbf 0.1 REQUIRED)
endif()

add_executable(blocklist blocklist.cc)
target_link_libraries(blocklist PRIVATE plbf::client)
