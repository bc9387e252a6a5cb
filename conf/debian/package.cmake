# The .deb that `cpack` makes. It adds the component "debian", which `cmake --install` leaves out.
install(FILES conf/dunlin.conf DESTINATION /etc/dunlin COMPONENT debian EXCLUDE_FROM_ALL)
install(FILES conf/debian/dunlin.service DESTINATION /lib/systemd/system COMPONENT debian EXCLUDE_FROM_ALL)
# The server contains these libraries, and their licenses ask that every copy carries their notices.
foreach(package liblua5.1-0-dev lua-bitop-dev lua-cjson-dev liblz4-dev)
  string(REGEX REPLACE "(-0)?-dev$" "" library ${package})
  install(FILES /usr/share/doc/${package}/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR}
          RENAME LICENSE.${library} COMPONENT debian EXCLUDE_FROM_ALL)
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_PACKAGE_CONTACT "The Dunlin authors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "A single-threaded server with the protocol, commands, files and settings of Redis 7.4.")
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_DEPENDS adduser)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS redis-tools)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/conffiles ${CMAKE_CURRENT_LIST_DIR}/postinst ${CMAKE_CURRENT_LIST_DIR}/prerm)
include(CPack)
