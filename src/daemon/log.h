/*
 * One line each on standard error. A line that the reader has no room for is dropped. Each format
 * gets 20 lines at once and then one a second; what is held back is counted in its next line.
 */
#pragma once

#include "base/util.h"

void log_info(const char *format, ...) PRINTF_LIKE(1, 2);
void log_warning(const char *format, ...) PRINTF_LIKE(1, 2);

/* Never held back: whoever follows the log waits for it. */
void log_milestone(const char *format, ...) PRINTF_LIKE(1, 2);
