-- For the way back: brings the backup, `main`, up to the new program's database, `later`.

-- The earlier program decides on these events afresh, and pairs their retractions.
insert or ignore into events (number, digest, id, type, array, hours, body, source, received)
select number, digest, id, type, array, hours, body, source, received from later.events
where number > (select coalesce(max(number), 0) from main.events);

insert or ignore into rejects (digest, content, reason, source, received, repeats)
select digest, content, reason, source, received, repeats from later.rejects;

-- Its orders go on from the revisions that were published, or a new one would pass for a repeat.
create temp table overtaken as
select id, json_extract(theirs.body, '$.revision') + 1 as revision
from main.recommendations as ours join later.recommendations as theirs using (id)
where json_extract(theirs.body, '$.revision') > json_extract(ours.body, '$.revision');

update main.recommendations set body = json_set(body, '$.revision', revision)
from overtaken where overtaken.id = recommendations.id;

update main.memory set value = json_set(value, '$.recommendation.revision', revision)
from overtaken
where id = iif(name like 'array/%', json_extract(value, '$.recommendation.id'), null);

-- The new program has published these, or has left them for a later revision.
delete from main.outbox
where channel = 'mqtt' and json_extract(body, '$.id') in (select id from overtaken);

-- Where it has no order of its own to publish, the new program's would stay open at the broker.
insert into outbox (channel, body)
select 'mqtt', json_set(body, '$.state', 'closed', '$.outcome', 'withdrawn',
    '$.replace', json('[]'), '$.revision', json_extract(body, '$.revision') + 1)
from later.recommendations
where state = 'open' and array not in (select array from main.recommendations);
