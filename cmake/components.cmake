# The headers that need a library, as targets beside discretum::discretum. Each is there if its library is, and otherwise
# the global property MISSING_<target> says what to install.

# Sets `added` if it has made the target.
function(discretum_component name need)
  cmake_parse_arguments(PARSE_ARGV 2 ARG "" "" "FOUND;FOLDERS;LIBRARIES")
  set(added FALSE PARENT_SCOPE)
  set(missing "")
  foreach(variable IN LISTS ARG_FOUND)
    if(NOT ${variable})
      set(missing "discretum::${name} needs ${need}")
    endif()
  endforeach()
  set_property(GLOBAL PROPERTY "MISSING_discretum::${name}" "${missing}")
  if(NOT missing AND NOT TARGET discretum::${name})
    add_library(discretum::${name} INTERFACE IMPORTED GLOBAL)
    target_include_directories(discretum::${name} INTERFACE ${ARG_FOLDERS})
    target_link_libraries(discretum::${name} INTERFACE discretum::discretum ${ARG_LIBRARIES})
    set(added TRUE PARENT_SCOPE)
  endif()
endfunction()

# CMake would say only that it knows no such target. A message that begins with a space stays on one line.
function(discretum_check_links folder)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(libraries ${target} LINK_LIBRARIES)
    foreach(library IN LISTS libraries)
      get_property(missing GLOBAL PROPERTY "MISSING_${library}")
      if(missing AND NOT TARGET ${library})
        message(FATAL_ERROR " ${missing}")
      endif()
    endforeach()
  endforeach()
  get_directory_property(folders DIRECTORY ${folder} SUBDIRECTORIES)
  foreach(inner IN LISTS folders)
    discretum_check_links(${inner})
  endforeach()
endfunction()

function(discretum_find_components)
  set(elsewhere "or add its prefix to CMAKE_PREFIX_PATH")

  find_path(DISCRETUM_EIGEN_DIR Eigen/SparseLU PATH_SUFFIXES eigen3)
  discretum_component(sparse "Eigen: install libeigen3-dev, ${elsewhere}" FOUND DISCRETUM_EIGEN_DIR FOLDERS ${DISCRETUM_EIGEN_DIR})

  find_path(DISCRETUM_URDF_MODEL_DIR urdf_model/model.h PATH_SUFFIXES urdfdom_headers)
  discretum_component(urdf "urdfdom: install liburdfdom-dev, ${elsewhere}" FOUND DISCRETUM_URDF_MODEL_DIR FOLDERS ${DISCRETUM_URDF_MODEL_DIR})

  find_path(DISCRETUM_IPOPT_DIR NAMES coin-or/IpIpoptApplication.hpp coin/IpIpoptApplication.hpp)
  find_library(DISCRETUM_IPOPT ipopt)
  discretum_component(optimise "Ipopt: install coinor-libipopt-dev, ${elsewhere}"
    FOUND DISCRETUM_IPOPT_DIR DISCRETUM_IPOPT FOLDERS ${DISCRETUM_IPOPT_DIR} LIBRARIES ${DISCRETUM_IPOPT})

  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS CXX)
  foreach(name mpi distributed)
    discretum_component(${name} "MPI: install libopenmpi-dev, or set MPI_HOME"
      FOUND MPI_CXX_FOUND FOLDERS ${MPI_CXX_INCLUDE_DIRS} LIBRARIES ${MPI_CXX_LIBRARIES})
    if(added)
      target_compile_definitions(discretum::${name} INTERFACE ${MPI_CXX_COMPILE_DEFINITIONS})
    endif()
  endforeach()

  find_program(DISCRETUM_NVCC nvcc HINTS ${CUDAToolkit_ROOT}/bin /usr/local/cuda/bin)
  if(CMAKE_CUDA_COMPILER)
    set(DISCRETUM_NVCC ${CMAKE_CUDA_COMPILER})
  endif()
  discretum_component(cuda "nvcc: install the CUDA toolkit 13, or conda-forge's cuda-nvcc" FOUND DISCRETUM_NVCC)
  if(added)
    if(CMAKE_VERSION VERSION_LESS 3.25.2)  # which does not know that nvcc has C++20
      set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20 CACHE INTERNAL "")
      set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20 CACHE INTERNAL "")
    endif()
    target_compile_options(discretum::cuda INTERFACE $<$<COMPILE_LANGUAGE:CUDA>:--expt-relaxed-constexpr>)
  endif()

  # It needs no library. A target that links with it precompiles the main header with its own flags.
  discretum_component(precompiled "")
  if(added)
    target_precompile_headers(discretum::precompiled INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:<discretum/discretum.hpp$<ANGLE-R>>")
  endif()
endfunction()

discretum_find_components()
if(CMAKE_VERSION VERSION_GREATER_EQUAL 3.19)
  cmake_language(DEFER DIRECTORY ${CMAKE_SOURCE_DIR} CALL discretum_check_links ${CMAKE_SOURCE_DIR})
endif()
