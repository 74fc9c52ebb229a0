/* The adapter's icon: an RJ45 socket under two status lights. */
#pragma once

#include "daemon/eds/eds.h"

/* As an .ico file. The caller frees the data. */
struct eds_file icon_draw(void);
