/* Reading a text file however an editor saved it. */
#pragma once

#include "base/error.h"

/*
 * Returns the content as UTF-8 with LF line ends, for the caller to free; or NULL, with errno and
 * the error set. It takes UTF-8, UTF-16 and UTF-32, and reads other bytes as Windows-1252.
 */
char *text_file_read(const char *path, struct error *error);
