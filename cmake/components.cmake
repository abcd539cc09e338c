# The headers that need a library, as targets beside discretum::discretum. Each is there if its library is, and otherwise
# DISCRETUM_MISSING_<component> says what to install.
set(DISCRETUM_MISSING_urdf "")
find_path(DISCRETUM_URDFDOM_DIR urdf_parser/urdf_parser.h PATH_SUFFIXES urdfdom)
find_path(DISCRETUM_URDFDOM_HEADERS_DIR urdf_model/model.h PATH_SUFFIXES urdfdom_headers)
find_library(DISCRETUM_URDFDOM urdfdom_model)
find_library(DISCRETUM_CONSOLE_BRIDGE console_bridge)
if(NOT (DISCRETUM_URDFDOM_DIR AND DISCRETUM_URDFDOM_HEADERS_DIR AND DISCRETUM_URDFDOM AND DISCRETUM_CONSOLE_BRIDGE))
  set(DISCRETUM_MISSING_urdf "discretum::urdf needs urdfdom: install liburdfdom-dev, or add its prefix to CMAKE_PREFIX_PATH")
elseif(NOT TARGET discretum::urdf)
  add_library(discretum::urdf INTERFACE IMPORTED GLOBAL)
  target_include_directories(discretum::urdf INTERFACE ${DISCRETUM_URDFDOM_DIR} ${DISCRETUM_URDFDOM_HEADERS_DIR})
  target_link_libraries(discretum::urdf INTERFACE discretum::discretum ${DISCRETUM_URDFDOM} ${DISCRETUM_CONSOLE_BRIDGE})
endif()
