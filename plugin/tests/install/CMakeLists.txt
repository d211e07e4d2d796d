# SPDX-License-Identifier: GPL-2.0-or-later
# A sanitized plugin does not load in an ordinary tshark.
if(ADT_BUILD_ADTDUMP AND NOT ADT_SANITIZE)
  adt_add_test(install SOURCES test_install.c)
  target_compile_definitions(test-install PRIVATE BUILD_DIR="${PROJECT_BINARY_DIR}"
                             SERIES="${WIRESHARK_SERIES}" WIRESHARK_PREFIX="${WIRESHARK_PREFIX}")
endif()
