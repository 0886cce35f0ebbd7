<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile for the publisher of messages over 0.5 MB, on the node's host. The default
     segment of shared memory is that small, so parts of such a message are lost and sent again. -->
<profiles>
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_segment</transport_id>
      <type>SHM</type>
      <segment_size>16777216</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_messages" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_segment</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
