#include "daemon/connections/incidents.h"

#include "base/clock.h"
#include "base/text.h"
#include "daemon/log.h"

#define REPEAT_LOG_INTERVAL_NS (60 * NS_PER_S)

static bool is_same(const struct incident *a, const struct incident *b)
{
	return a->kind == b->kind && a->peer == b->peer && !strcmp(a->what.text, b->what.text);
}

static void log_incident(struct incident *incident, int64_t now)
{
	struct error line = incident->what;

	if (now < incident->quiet_until_ns)
		return;
	incident->quiet_until_ns = now + REPEAT_LOG_INTERVAL_NS;
	fail_append(&line, " (status 0x%02x", incident->status);
	if (incident->extended_status)
		fail_append(&line, "/0x%04x", incident->extended_status);
	if (incident->repeats > 1)
		fail_append(&line, ", %u times", incident->repeats);
	/* Two formats, so that a storm of refusals cannot hold back a timeout. */
	if (incident->kind == INCIDENT_REFUSAL)
		log_info("refused %s %s)", format_address(incident->peer).text, line.text);
	else
		log_info("lost %s %s)", format_address(incident->peer).text, line.text);
}

void incidents_note(struct incidents *incidents, enum incident_kind kind, uint32_t peer,
		    const struct cip_result *result, const struct error *what, int64_t now)
{
	struct incident incident = { .kind = kind,
				     .peer = peer,
				     .status = result->status,
				     .extended_status = result->extended[0],
				     .what = *what };
	unsigned newer = 0;

	while (newer < incidents->count && !is_same(&incidents->latest[newer], &incident))
		newer++;
	if (newer < incidents->count)
		incident = incidents->latest[newer];
	else if (incidents->count < MAX_INCIDENTS)
		incidents->count++;
	else
		newer--;

	incident.repeats++;
	incident.latest_ns = now;
	log_incident(&incident, now);
	memmove(&incidents->latest[1], &incidents->latest[0], newer * sizeof(incident));
	incidents->latest[0] = incident;
}
