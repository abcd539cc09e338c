# Finds the headers of Boost and xsimd, for the build and for find_package(discretum). Neither's own package file will
# do: Boost's headers often come without one, and Debian's for xsimd links a library that does not exist.
# Sets DISCRETUM_BOOST_DIR and DISCRETUM_XSIMD_DIR, and DISCRETUM_MISSING to what is wrong or to nothing.
set(DISCRETUM_MISSING "")

# The last argument is a regular expression for the line of `header` that has the version.
function(discretum_find_headers variable name header least package pattern)
  string(TOUPPER ${name} upper)
  set(roots ${${name}_ROOT} ${${upper}_ROOT} $ENV{${name}_ROOT} $ENV{${upper}_ROOT} ${${upper}_INCLUDEDIR} ${${name}_INCLUDE_DIR})
  find_path(${variable} ${header} PATHS ${roots} PATH_SUFFIXES include NO_DEFAULT_PATH)
  if(${name}_DIR)  # such as <prefix>/lib/cmake/<name>
    find_path(${variable} ${header} PATHS ${${name}_DIR}/../../.. ${${name}_DIR}/../../../.. PATH_SUFFIXES include NO_DEFAULT_PATH)
  endif()
  find_path(${variable} ${header})
  set(version "")
  if(EXISTS "${${variable}}/${header}")
    file(STRINGS "${${variable}}/${header}" version REGEX "${pattern}")
    string(REGEX REPLACE "${pattern}.*" "\\1" version "${version}")
    string(REPLACE "_" "." version "${version}")
  endif()
  if(NOT version VERSION_GREATER_EQUAL ${least})
    set(found "")
    if(version)
      set(found ", but ${${variable}} has ${version}")
    endif()
    unset(${variable} CACHE)
    set(DISCRETUM_MISSING "discretum needs ${name} ${least} or later${found}: install ${package}, or set ${name}_ROOT" PARENT_SCOPE)
  endif()
endfunction()

# A project that has found Boost already keeps that one.
if(TARGET Boost::headers AND NOT DISCRETUM_BOOST_DIR)
  get_target_property(DISCRETUM_BOOST_DIR Boost::headers INTERFACE_INCLUDE_DIRECTORIES)
endif()
discretum_find_headers(DISCRETUM_BOOST_DIR Boost boost/version.hpp 1.74 libboost-dev "^#define BOOST_LIB_VERSION \"([0-9_]+)")
discretum_find_headers(DISCRETUM_XSIMD_DIR xsimd xsimd/config/xsimd_config.hpp 8 libxsimd-dev "^#define XSIMD_VERSION_MAJOR ([0-9]+)")
