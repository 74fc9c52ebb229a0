/* What the io command prints. */
#pragma once

#include "tools/enipscan/exchange.h"

void report_connected(const struct exchange *exchange);
void report_progress(const struct exchange *exchange, int64_t now_ns);
void report_summary(const struct exchange *exchange);
void report_json(const struct exchange *exchange);

/* Says why the inputs timed out, as far as can be told. Returns false. */
bool fail_timed_out(const struct exchange *exchange, struct failure *failure);
