#include "subject.h"

#include <glob.h>

#include "base/memory.h"

uint32_t __wrap_arc4random(void);
uint32_t __wrap_arc4random_uniform(uint32_t limit);

static struct dice chance;
static glob_t files;
static struct config **configs;

uint32_t __wrap_arc4random(void)
{
	return roll(&chance);
}

uint32_t __wrap_arc4random_uniform(uint32_t limit)
{
	return roll_below(&chance, limit);
}

size_t subject_count(void)
{
	if (!files.gl_pathc)
		assert_that(!glob("tests/fuzz/device.conf", 0, NULL, &files) &&
				    !glob("configs/profiles/*.conf", GLOB_APPEND, NULL, &files),
			    "run this from the top of the repository");
	return files.gl_pathc;
}

const char *subject_path(size_t number)
{
	number %= subject_count();
	return files.gl_pathv[number];
}

static struct config *config_of(size_t number)
{
	char *const few_connections[] = { "limits.io_connections=8",
					  "limits.explicit_connections=4" };
	struct config_source source = { subject_path(number), NULL, few_connections,
					ARRAY_SIZE(few_connections) };
	struct error error;

	if (!configs)
		configs = allocate(subject_count(), sizeof(struct config *));
	if (!configs[number])
		configs[number] = device_config_load(&source, &error);
	assert_that(configs[number], "%s", error.text);
	return configs[number];
}

void subject_start(struct device_rig *rig, size_t number)
{
	chance = (struct dice){ 1 };
	rig_build(rig, config_of(number % subject_count()));
}

void subject_stop(struct device_rig *rig)
{
	rig_take_apart(rig);
}
