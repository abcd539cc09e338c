# A user's project. scripts/consume copies it out of the checkout, and builds it by each route.
cmake_minimum_required(VERSION 3.21)
project(consumer CXX)

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(discretum GIT_REPOSITORY ${GIT_URL} GIT_TAG ${GIT_TAG})
  FetchContent_MakeAvailable(discretum)
elseif(FOLDER)
  add_subdirectory(${FOLDER} discretum)
else()
  find_package(discretum 0.1 REQUIRED COMPONENTS ${COMPONENTS})
endif()

add_executable(solar_system solar_system.cpp)
target_link_libraries(solar_system PRIVATE discretum::discretum)
