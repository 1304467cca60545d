<mujoco model="rover">
  <!-- A skid-steer rover with the published figures of a Clearpath Jackal: 18.4 kg, a footprint of 0.508 x 0.430 m,
       wheels of radius 0.098 m, a track of 0.376 m and a wheelbase of 0.262 m. -->
  <option timestep="0.004" integrator="implicitfast" cone="elliptic"/>

  <default>
    <default class="trim">
      <geom type="box" contype="0" conaffinity="0" mass="0" rgba="0.13 0.14 0.16 1"/>
      <default class="fender">
        <geom size="0.254 0.03 0.003" rgba="0.97 0.72 0.08 1"/>
      </default>
      <default class="spoke">
        <geom size="0.075 0.0205 0.012" rgba="0.82 0.84 0.88 1"/>
      </default>
    </default>
    <default class="wheel">
      <joint axis="0 1 0" armature="0.005"/>
      <!-- Soft tyres. Hard ones hop when they are dragged sideways, and then turn the rover a third as fast. -->
      <geom type="ellipsoid" size="0.098 0.02 0.098" mass="0.47" solimp="0.05 0.85 0.008" priority="1" group="3"/>
      <default class="tyre">
        <geom type="cylinder" size="0.098 0.02" zaxis="0 1 0" contype="0" conaffinity="0" mass="0" group="0"
              rgba="0.1 0.1 0.11 1"/>
      </default>
    </default>
    <!-- Each wheel has a speed servo. 28 rad/s leaves room to turn at 2 m/s. -->
    <velocity kv="3" ctrlrange="-28 28" forcerange="-6 6"/>
  </default>

  <worldbody>
    <body name="rover" pos="0 0 0.098">
      <freejoint/>
      <geom name="chassis" type="box" size="0.21 0.155 0.055" pos="0 0 0.02" mass="16.52" rgba="0.2 0.22 0.26 1"/>
      <geom name="deck" class="trim" size="0.2 0.155 0.015" pos="0 0 0.09" rgba="0.97 0.72 0.08 1"/>
      <geom name="front_bumper" class="trim" size="0.022 0.155 0.02" pos="0.232 0 0.03"/>
      <geom name="rear_bumper" class="trim" size="0.022 0.155 0.02" pos="-0.232 0 0.03"/>
      <geom name="left_fender" class="fender" pos="0 0.185 0.105"/>
      <geom name="right_fender" class="fender" pos="0 -0.185 0.105"/>
      <geom name="lidar" class="trim" type="cylinder" size="0.035 0.025" pos="0 0 0.13"/>
      <geom name="headlight" class="trim" size="0.012 0.09 0.008" pos="0.18 0 0.11" rgba="0.95 0.97 1 1"/>

      <!-- A tyre touches the floor at one point, which is what an ellipsoid does. The cylinder is only drawn. -->
      <body name="front_left" pos="0.131 0.188 0" childclass="wheel">
        <joint name="front_left"/>
        <geom name="front_left"/>
        <geom class="tyre"/>
        <geom class="spoke"/>
      </body>
      <body name="front_right" pos="0.131 -0.188 0" childclass="wheel">
        <joint name="front_right"/>
        <geom name="front_right"/>
        <geom class="tyre"/>
        <geom class="spoke"/>
      </body>
      <body name="rear_left" pos="-0.131 0.188 0" childclass="wheel">
        <joint name="rear_left"/>
        <geom name="rear_left"/>
        <geom class="tyre"/>
        <geom class="spoke"/>
      </body>
      <body name="rear_right" pos="-0.131 -0.188 0" childclass="wheel">
        <joint name="rear_right"/>
        <geom name="rear_right"/>
        <geom class="tyre"/>
        <geom class="spoke"/>
      </body>
    </body>
  </worldbody>

  <actuator>
    <velocity name="front_left" joint="front_left"/>
    <velocity name="front_right" joint="front_right"/>
    <velocity name="rear_left" joint="rear_left"/>
    <velocity name="rear_right" joint="rear_right"/>
  </actuator>
</mujoco>
