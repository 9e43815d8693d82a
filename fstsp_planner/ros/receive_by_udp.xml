<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile: announce no shared-memory port. The reason is in middleware.py. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="receive_by_udp" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
