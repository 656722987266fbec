# What `cmake --install` installs, and the Debian package that scripts/package makes of it.
include(GNUInstallDirs)

install(TARGETS rigor)
install(FILES conf/rigor.conf package/rigor.service DESTINATION ${CMAKE_INSTALL_DATADIR}/rigor)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/rigor)

# Only the package writes outside the prefix.
install(FILES conf/rigor.conf DESTINATION /etc/rigor COMPONENT debian EXCLUDE_FROM_ALL)
install(FILES package/rigor.service DESTINATION /lib/systemd/system COMPONENT debian EXCLUDE_FROM_ALL)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};Rigor;ALL;/;${PROJECT_BINARY_DIR};Rigor;debian;/")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME rigor)
set(CPACK_PACKAGE_CONTACT "The Rigor developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "SQL server that speaks PostgreSQL's protocol")
set(CPACK_PACKAGE_DESCRIPTION "Isolates transactions with locks, and is serializable by default.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "passwd, tzdata")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS postgresql-client)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
foreach(file conffiles postinst prerm postrm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/${file})
endforeach()
include(CPack)
