# One program for each file. All, and the peers inside them, get the same flags. A peer that is not installed is skipped.
set(DISCRETUM_PEERS ${PROJECT_SOURCE_DIR}/build/peers CACHE PATH "Where scripts/peers has put heyoka, SUNDIALS, CasADi, REBOUND and Pinocchio")
set(DISCRETUM_SPEED -O3 CACHE STRING "The flag for the benchmarks")
add_compile_options(${DISCRETUM_SPEED} -DNDEBUG)
include_directories(../tests ../dsl_examples)
link_libraries(discretum::discretum)

file(GLOB benchmarks CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS benchmarks)
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} ${source})
endforeach()
set_target_properties(bench_plots PROPERTIES OUTPUT_NAME plots)

set(folders "-I$<JOIN:$<TARGET_PROPERTY:bench_compile_time,INCLUDE_DIRECTORIES>, -I>")
target_compile_definitions(bench_compile_time PRIVATE
  "COMPILER=\"${CMAKE_CXX_COMPILER} -std=c++20 -O3 -march=${DISCRETUM_ARCH}\"" "FOLDERS=\"${folders}\""
  "PROJECT=\"${PROJECT_SOURCE_DIR}\"")

foreach(level 2 3)
  add_library(pendulums_${level} OBJECT spellings/pendulums.cpp)
  target_compile_options(pendulums_${level} PRIVATE -O${level} -DLEVEL=${level})
  target_link_libraries(bench_spellings PRIVATE pendulums_${level})
endforeach()

find_package(OpenMP REQUIRED)
target_link_libraries(bench_ensembles PRIVATE OpenMP::OpenMP_CXX)

string(REPLACE ";" " " local_mpi "${DISCRETUM_LOCAL_MPI}")
foreach(name ranks split)
  add_executable(${name} mpi/${name}.cpp)
  target_link_libraries(${name} PRIVATE discretum::distributed)
  file(GENERATE OUTPUT bench_${name} CONTENT "#!/bin/sh\n${local_mpi} exec ${MPIEXEC_EXECUTABLE} -n 2 $<TARGET_FILE:${name}> \"$@\"\n"
       FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
endforeach()

find_program(DISCRETUM_LAMMPS lmp)
target_compile_definitions(bench_melt PRIVATE "LAMMPS_COMMAND=\"$<$<BOOL:${DISCRETUM_LAMMPS}>:${local_mpi} ${DISCRETUM_LAMMPS}>\"")

target_sources(bench_stiff PRIVATE peers/rosenbrock.cpp)
set_source_files_properties(peers/rosenbrock.cpp PROPERTIES COMPILE_OPTIONS "-std=c++17;-w")

find_package(GSL)
if(GSL_FOUND)
  target_sources(bench_stiff PRIVATE peers/msbdf.cpp)
  target_compile_definitions(bench_stiff PRIVATE WITH_GSL)
  target_link_libraries(bench_stiff PRIVATE GSL::gsl)
endif()

set(lib ${DISCRETUM_PEERS}/lib)
if(EXISTS ${lib}/libsundials_cvode.so)
  target_sources(bench_stiff PRIVATE peers/cvode.cpp)
  set_source_files_properties(peers/cvode.cpp PROPERTIES COMPILE_OPTIONS "-isystem${DISCRETUM_PEERS}/include")
  target_compile_definitions(bench_stiff PRIVATE WITH_CVODE)
  target_link_libraries(bench_stiff PRIVATE ${lib}/libsundials_cvode.so ${lib}/libsundials_nvecserial.so ${lib}/libsundials_core.so)
endif()

if(EXISTS ${lib}/libsundials_cvodes.so)
  target_sources(bench_gradients PRIVATE peers/cvodes.cpp)
  set_source_files_properties(peers/cvodes.cpp PROPERTIES COMPILE_OPTIONS "-isystem${DISCRETUM_PEERS}/include")
  target_compile_definitions(bench_gradients PRIVATE WITH_CVODES)
  target_link_libraries(bench_gradients PRIVATE ${lib}/libsundials_cvodes.so ${lib}/libsundials_nvecserial.so ${lib}/libsundials_core.so)
endif()

target_link_libraries(bench_control PRIVATE discretum::optimise)
if(EXISTS ${lib}/libcasadi.so)
  target_compile_definitions(bench_control PRIVATE
    "CASADI_COMMAND=\"OMP_NUM_THREADS=1 ${DISCRETUM_PEERS}/bin/python ${CMAKE_CURRENT_SOURCE_DIR}/peers/swing_up.py\"")
endif()

find_file(DISCRETUM_DESOLVE deSolve.so PATHS /usr/lib/R/site-library/deSolve/libs)
if(DISCRETUM_DESOLVE)
  get_filename_component(folder ${DISCRETUM_DESOLVE} DIRECTORY)
  target_sources(bench_stiff PRIVATE peers/radau5.cpp)
  target_compile_definitions(bench_stiff PRIVATE WITH_RADAU5)
  target_link_libraries(bench_stiff PRIVATE -L${folder} -l:deSolve.so -Wl,-rpath,${folder})
endif()

target_link_libraries(bench_robots PRIVATE discretum::urdf)
if(EXISTS ${DISCRETUM_PEERS}/include/pinocchio)
  target_sources(bench_robots PRIVATE peers/pinocchio.cpp)
  set_source_files_properties(peers/pinocchio.cpp PROPERTIES
    COMPILE_OPTIONS "-w;-isystem${DISCRETUM_PEERS}/include;-isystem${DISCRETUM_PEERS}/include/eigen3")
  target_compile_definitions(bench_robots PRIVATE WITH_PINOCCHIO)
endif()

# REBOUND is a Python package, whose library and header serve C++ too.
file(GLOB rebound ${lib}/python*/site-packages/librebound*.so)
if(rebound)
  list(GET rebound 0 rebound)
  get_filename_component(folder ${rebound} DIRECTORY)
  add_library(rebound_peer OBJECT peers/rebound.cpp)
  target_compile_options(rebound_peer PRIVATE -w -isystem${folder}/src)
  target_compile_definitions(rebound_peer INTERFACE WITH_REBOUND)
  target_link_libraries(rebound_peer INTERFACE ${rebound} m -Wl,--allow-shlib-undefined)
  target_link_libraries(bench_solar_system PRIVATE rebound_peer)
  target_link_libraries(bench_planets PRIVATE rebound_peer)
endif()

file(GLOB peer_compiler ${DISCRETUM_PEERS}/bin/*-conda-linux-gnu-g++)
if(EXISTS ${lib}/libheyoka.so AND peer_compiler)
  set(wrapper ${CMAKE_CURRENT_BINARY_DIR}/libheyoka_peer.so)
  add_custom_command(OUTPUT ${wrapper} DEPENDS peers/heyoka.cpp
    COMMAND ${peer_compiler} -std=c++23 -O3 -march=${DISCRETUM_ARCH} -fPIC -shared ${CMAKE_CURRENT_SOURCE_DIR}/peers/heyoka.cpp
            -isystem ${DISCRETUM_PEERS}/include -L${lib} -Wl,-rpath,${lib} -lheyoka -lfmt -ltbb -o ${wrapper})
  add_custom_target(heyoka_peer DEPENDS ${wrapper})
  foreach(program bench_solar_system bench_double_pendulum)
    add_dependencies(${program} heyoka_peer)
    target_compile_definitions(${program} PRIVATE WITH_HEYOKA)
    target_link_libraries(${program} PRIVATE ${wrapper} -Wl,-rpath,${lib},--allow-shlib-undefined)
  endforeach()
endif()
