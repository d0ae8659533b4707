-- Run by database_back.py when an upgrade is undone. It copies what has happened since the upgrade
-- from the new release's database (`later`) into a copy of the backup (`main`).

-- Only the events are copied, not the conclusions. The earlier release assesses them when it starts,
-- and matches each retraction with its event.
insert or ignore into events (number, digest, id, type, array, hours, body, source, received)
select number, digest, id, type, array, hours, body, source, received from later.events
where number > (select coalesce(max(number), 0) from main.events);

insert or ignore into rejects (digest, content, reason, source, received, repeats)
select digest, content, reason, source, received, repeats from later.rejects;

-- The new release may have published further revisions of a work order. The earlier release must
-- count on from there, or subscribers would take its next revision for a repeat.
create temp table overtaken as
select id, json_extract(theirs.body, '$.revision') + 1 as revision
from main.recommendations as ours join later.recommendations as theirs using (id)
where json_extract(theirs.body, '$.revision') > json_extract(ours.body, '$.revision');

update main.recommendations set body = json_set(body, '$.revision', revision)
from overtaken where overtaken.id = recommendations.id;

update main.memory set value = json_set(value, '$.recommendation.revision', revision)
from overtaken
where id = iif(name like 'array/%', json_extract(value, '$.recommendation.id'), null);

-- The backup's unsent messages about those orders are obsolete: the new release has sent them, or
-- has replaced them with a later revision.
delete from main.outbox
where channel = 'mqtt' and json_extract(body, '$.id') in (select id from overtaken);

-- The broker retains each array's latest order. If the backup has no order for an array, an order
-- that the new release opened would stay open there, so it is published as withdrawn.
insert into outbox (channel, body)
select 'mqtt', json_set(body, '$.state', 'closed', '$.outcome', 'withdrawn',
    '$.replace', json('[]'), '$.revision', json_extract(body, '$.revision') + 1)
from later.recommendations
where state = 'open' and array not in (select array from main.recommendations);
