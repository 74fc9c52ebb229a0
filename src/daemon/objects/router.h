/* Takes a request to the service of the object that its path names. */
#pragma once

#include "daemon/objects/object.h"

/* Whether the sender is in access.change. If not, this notes the refusal. */
bool request_may_change(const struct request *request);

/* Appends a reply, whatever the request holds, and returns its general status. */
enum cip_status router_serve(struct envelope *envelope, struct reader message,
			     struct writer *reply);
