# Installation, the package config and the CPack archive.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(destination ${CMAKE_INSTALL_DATADIR}/cmake/discretum)
install(TARGETS discretum EXPORT discretum INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT discretum NAMESPACE discretum:: FILE discretumTargets.cmake DESTINATION ${destination})
install(DIRECTORY include/discretum DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

# A program keeps working with every later release.
write_basic_package_version_file(discretumConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/discretumConfig.cmake cmake/dependencies.cmake cmake/components.cmake
        ${PROJECT_BINARY_DIR}/discretumConfigVersion.cmake
        DESTINATION ${destination})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_FILE_NAME discretum-${PROJECT_VERSION})
  include(CPack)
endif()
