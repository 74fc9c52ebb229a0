/* Writing and packing the EDS is most of a device's start, so each subject's is made once. */
#include "base/memory.h"
#include "daemon/eds/eds.h"

struct eds *__real_eds_create(const struct config *config);
struct eds *__wrap_eds_create(const struct config *config);
void __wrap_eds_free(struct eds *eds);

struct eds *__wrap_eds_create(const struct config *config)
{
	static struct kept {
		const struct config *config;
		struct eds *eds;
	} * kept;
	static size_t count;

	for (size_t i = 0; i < count; i++)
		if (kept[i].config == config)
			return kept[i].eds;
	kept = grow_array(kept, count, sizeof(*kept));
	kept[count] = (struct kept){ config, __real_eds_create(config) };
	return kept[count++].eds;
}

void __wrap_eds_free(struct eds *eds)
{
}
