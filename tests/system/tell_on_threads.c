/* For LD_PRELOAD: each thread says on standard error, once, that it has allocated or locked. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/uio.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *memory);

static void tell(void)
{
	static __thread bool told __attribute__((tls_model("initial-exec")));
	char name[16] = "", rest[] = " allocates or locks\n";

	if (told)
		return;
	prctl(PR_GET_NAME, name);
	told = writev(STDERR_FILENO,
		      (struct iovec[]){ { name, strlen(name) }, { rest, strlen(rest) } }, 2) > 0;
}

void *malloc(size_t size)
{
	tell();
	return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
	tell();
	return __libc_calloc(count, size);
}

void *realloc(void *memory, size_t size)
{
	tell();
	return __libc_realloc(memory, size);
}

void *aligned_alloc(size_t alignment, size_t size)
{
	tell();
	return __libc_memalign(alignment, size);
}

void free(void *memory)
{
	tell();
	__libc_free(memory);
}

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
	int (*lock)(pthread_mutex_t *) = dlsym(RTLD_NEXT, "pthread_mutex_lock");

	tell();
	return lock(mutex);
}
