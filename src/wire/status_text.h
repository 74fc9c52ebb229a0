/* Status codes in plain words. Every function returns a text for any code. */
#pragma once

#include <stdint.h>

const char *encap_status_text(uint32_t status);
const char *cip_status_text(uint8_t status);
const char *cm_status_text(uint16_t extended_status);
