<mujoco model="crowd">
  <!-- Call mjnav.register_plugins() before loading this. A plain export loads without them. -->
  <extension>
    <plugin plugin="mjnav.law">
      <instance name="mjnav.law" />
    </plugin>
    <plugin plugin="mjnav.drag">
      <instance name="mjnav.drag" />
    </plugin>
  </extension>
  <compiler angle="degree" boundinertia="1e-12" />
  <!-- At a timestep of 0.0001 s, plain mj_step keeps within 3e-05 m of the error-controlled path over the whole run.
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.0001" integrator="RK4" gravity="0 0 0">
    <flag contact="disable" autoreset="disable" />
  </option>
  <default>
    <geom condim="1" solref="0.02 0.2" />
    <default class="robot">
      <geom type="sphere" rgba="0.95 0.45 0.1 1" />
    </default>
    <default class="obstacle">
      <geom type="sphere" rgba="0.45 0.53 0.65 1" />
    </default>
    <default class="wall">
      <geom type="box" rgba="0.45 0.53 0.65 1" />
    </default>
    <default class="wedge">
      <geom type="mesh" group="3" />
    </default>
    <default class="decoration">
      <geom contype="0" conaffinity="0" mass="0" group="2" />
    </default>
    <default class="goal">
      <site rgba="0.1 0.7 0.35 0.6" />
    </default>
  </default>
  <visual>
    <headlight ambient="0.4 0.4 0.4" diffuse="0.5 0.5 0.5" />
    <global offwidth="1920" offheight="1080" />
  </visual>
  <worldbody>
    <site name="workspace" pos="0 0 0" size="9" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="3.9 3.9 0" size="0.2" />
    <body name="robot0" pos="-3.9 -3.9 0">
      <joint name="robot0_x" type="slide" axis="1 0 0" ref="-3.9" />
      <joint name="robot0_y" type="slide" axis="0 1 0" ref="-3.9" />
      <geom name="robot0" class="robot" size="0.2" mass="1" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="-2.344 2.012 0" size="0.463" />
    <geom name="obstacle1" class="obstacle" pos="5.254 1.552 0" size="0.599" />
    <geom name="obstacle2" class="obstacle" pos="-1.377 -0.289 0" size="0.538" />
    <geom name="obstacle3" class="obstacle" pos="0.637 -1.231 0" size="0.263" />
    <geom name="obstacle4" class="obstacle" pos="-1.225 -5.091 0" size="0.3" />
    <!-- Movers. Their motions are among the settings below. -->
    <body name="obstacle5" mocap="true" pos="-0.5295107296137339 7.150283261802575 0">
      <geom name="obstacle5" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle6" mocap="true" pos="-5.364635416666666 2.733125 0">
      <geom name="obstacle6" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle7" mocap="true" pos="-2.54565011820331 6.45113475177305 0">
      <geom name="obstacle7" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle8" mocap="true" pos="6.380056022408962 -2.3721344537815123 0">
      <geom name="obstacle8" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle9" mocap="true" pos="-3.202008639308855 4.28207343412527 0">
      <geom name="obstacle9" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle10" mocap="true" pos="1.7661698717948715 2.037996794871795 0">
      <geom name="obstacle10" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle11" mocap="true" pos="-2.505098039215686 0.35372549019607846 0">
      <geom name="obstacle11" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle12" mocap="true" pos="3.636542750929368 1.9863197026022303 0">
      <geom name="obstacle12" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle13" mocap="true" pos="6.700974729241877 -0.7524548736462093 0">
      <geom name="obstacle13" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle14" mocap="true" pos="0.8282417582417583 5.184153846153847 0">
      <geom name="obstacle14" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle15" mocap="true" pos="-2.3243524416135886 -4.878110403397027 0">
      <geom name="obstacle15" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle16" mocap="true" pos="0.7686581920903957 6.499463276836158 0">
      <geom name="obstacle16" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle17" mocap="true" pos="0.4625069380203515 -5.288103607770584 0">
      <geom name="obstacle17" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle18" mocap="true" pos="-1.5691390728476822 5.46387417218543 0">
      <geom name="obstacle18" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle19" mocap="true" pos="2.5608490566037734 -4.041073113207547 0">
      <geom name="obstacle19" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle20" mocap="true" pos="-0.12076335877862565 4.178931297709924 0">
      <geom name="obstacle20" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle21" mocap="true" pos="-1.7763099041533548 -2.465 0">
      <geom name="obstacle21" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle22" mocap="true" pos="1.4449100000000001 -3.0262200000000004 0">
      <geom name="obstacle22" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle23" mocap="true" pos="1.7227870967741934 1.8129032258064515 0">
      <geom name="obstacle23" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle24" mocap="true" pos="-4.507704626334519 0.39423487544484015 0">
      <geom name="obstacle24" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle25" mocap="true" pos="-5.873566878980892 2.1861146496815285 0">
      <geom name="obstacle25" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle26" mocap="true" pos="1.321142061281337 -5.946935933147632 0">
      <geom name="obstacle26" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle27" mocap="true" pos="5.234190330007675 -0.3107290867229473 0">
      <geom name="obstacle27" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle28" mocap="true" pos="4.131845018450185 -5.808118081180812 0">
      <geom name="obstacle28" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle29" mocap="true" pos="4.017013215859031 0.8441233480176211 0">
      <geom name="obstacle29" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle30" mocap="true" pos="-2.7914741035856574 5.60410358565737 0">
      <geom name="obstacle30" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle31" mocap="true" pos="-0.30105022831050227 -5.110913242009133 0">
      <geom name="obstacle31" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle32" mocap="true" pos="3.886831345826235 -3.9684156729131175 0">
      <geom name="obstacle32" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle33" mocap="true" pos="4.563187066974596 -0.9567321016166282 0">
      <geom name="obstacle33" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle34" mocap="true" pos="-4.90698717948718 -0.9706837606837607 0">
      <geom name="obstacle34" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle35" mocap="true" pos="-1.4148571428571428 5.327285714285714 0">
      <geom name="obstacle35" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle36" mocap="true" pos="-2.660648464163822 -1.5294880546075083 0">
      <geom name="obstacle36" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle37" mocap="true" pos="-7.79627802690583 0.9416591928251119 0">
      <geom name="obstacle37" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle38" mocap="true" pos="0.1868827930174563 -4.094239401496259 0">
      <geom name="obstacle38" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle39" mocap="true" pos="1.3559722222222221 -5.88 0">
      <geom name="obstacle39" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle40" mocap="true" pos="-2.173873659117998 4.2907389749702025 0">
      <geom name="obstacle40" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle41" mocap="true" pos="-6.028041237113402 5.2958247422680405 0">
      <geom name="obstacle41" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle42" mocap="true" pos="-0.7330555555555556 2.474277777777778 0">
      <geom name="obstacle42" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle43" mocap="true" pos="-3.3984647302904563 3.3131950207468877 0">
      <geom name="obstacle43" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <body name="obstacle44" mocap="true" pos="-7.52344064386318 1.1993360160965794 0">
      <geom name="obstacle44" class="obstacle" size="0.25" rgba="0.85 0.55 0.75 1" />
    </body>
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <geom name="floor" class="decoration" type="cylinder" pos="0 0 -0.209" size="9 0.009" rgba="0.9 0.9 0.9 1" />
    <camera name="overview" pos="0 -14.4 19.17" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <plugin instance="mjnav.law" name="robot0_x" joint="robot0_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot0_y" joint="robot0_y" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="-3.9 -3.9" qvel="0 0" act="0.8 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="110.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.dwell" data="1.0" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.cruise_speed" data="1.0" />
    <text name="mjnav.controller.tau" data="2.0" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.01" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'ripple', alpha = 1.0 }" />
    <text name="mjnav.motions.obstacle5" data="{ path = [[-0.27, -0.59, 7.3], [11.38, 2.02, 0.84], [23.03, -0.59, 7.3]], loop = true }" />
    <text name="mjnav.motions.obstacle6" data="{ path = [[-0.59, -5.38, 3.36], [1.33, -5.33, 1.32], [3.24, -5.38, 3.36]], loop = true }" />
    <text name="mjnav.motions.obstacle7" data="{ path = [[-1.55, -4.07, 6.66], [6.91, 4.25, 5.52], [15.36, -4.07, 6.66]], loop = true }" />
    <text name="mjnav.motions.obstacle8" data="{ path = [[-13.84, 0.72, 0.14], [4.01, 8.02, -3.1], [21.86, 0.72, 0.14]], loop = true }" />
    <text name="mjnav.motions.obstacle9" data="{ path = [[-8.96, -3.11, 4.4], [-4.33, -4.53, 2.58], [0.3, -3.11, 4.4]], loop = true }" />
    <text name="mjnav.motions.obstacle10" data="{ path = [[-8.53, 2.76, -1.26], [-2.29, 1.19, 3.95], [3.95, 2.76, -1.26]], loop = true }" />
    <text name="mjnav.motions.obstacle11" data="{ path = [[-0.03, -2.53, 0.33], [3.03, 0.01, 2.75], [6.09, -2.53, 0.33]], loop = true }" />
    <text name="mjnav.motions.obstacle12" data="{ path = [[-0.74, 4.25, 1.41], [4.64, -0.21, 5.6], [10.01, 4.25, 1.41]], loop = true }" />
    <text name="mjnav.motions.obstacle13" data="{ path = [[-2.8, 6.61, 0.41], [2.74, 6.79, -1.89], [8.28, 6.61, 0.41]], loop = true }" />
    <text name="mjnav.motions.obstacle14" data="{ path = [[-0.36, 0.67, 5.45], [4.19, 2.67, 2.09], [8.74, 0.67, 5.45]], loop = true }" />
    <text name="mjnav.motions.obstacle15" data="{ path = [[-7.52, -3.18, -6.78], [-2.8, -1.07, -2.09], [1.91, -3.18, -6.78]], loop = true }" />
    <text name="mjnav.motions.obstacle16" data="{ path = [[-1.43, 1.11, 7.78], [5.65, -0.58, 1.44], [12.74, 1.11, 7.78]], loop = true }" />
    <text name="mjnav.motions.obstacle17" data="{ path = [[-16.5, -0.75, -7.32], [-5.69, 1.81, -3.03], [5.12, -0.75, -7.32]], loop = true }" />
    <text name="mjnav.motions.obstacle18" data="{ path = [[-4.7, -1.14, 6.72], [-1.67, -2.1, 3.91], [1.35, -1.14, 6.72]], loop = true }" />
    <text name="mjnav.motions.obstacle19" data="{ path = [[-2.13, 4.51, -5.41], [6.35, -3.25, 0.04], [14.84, 4.51, -5.41]], loop = true }" />
    <text name="mjnav.motions.obstacle20" data="{ path = [[-7.7, -5.52, 4.54], [1.47, 0.91, 4.11], [10.64, -5.52, 4.54]], loop = true }" />
    <text name="mjnav.motions.obstacle21" data="{ path = [[-16.78, 0.06, -6.6], [-4.25, -2.72, -0.34], [8.27, 0.06, -6.6]], loop = true }" />
    <text name="mjnav.motions.obstacle22" data="{ path = [[-7.91, -4.1, 0.47], [2.09, 2.91, -3.95], [12.08, -4.1, 0.47]], loop = true }" />
    <text name="mjnav.motions.obstacle23" data="{ path = [[-20.75, 7.88, -1.16], [-5.26, -1.44, 3.34], [10.24, 7.88, -1.16]], loop = true }" />
    <text name="mjnav.motions.obstacle24" data="{ path = [[-43.1, -5.09, 0.9], [-20.61, 1.91, -5.18], [1.87, -5.09, 0.9]], loop = true }" />
    <text name="mjnav.motions.obstacle25" data="{ path = [[-3.96, -7.27, 1.1], [-0.82, -5.38, 2.57], [2.32, -7.27, 1.1]], loop = true }" />
    <text name="mjnav.motions.obstacle26" data="{ path = [[-1.42, 0.89, -7.45], [2.17, 1.98, -3.65], [5.75, 0.89, -7.45]], loop = true }" />
    <text name="mjnav.motions.obstacle27" data="{ path = [[-16.17, -0.8, 4.38], [-3.14, 7.15, -1.8], [9.89, -0.8, 4.38]], loop = true }" />
    <text name="mjnav.motions.obstacle28" data="{ path = [[-6.28, 4.99, -0.92], [-0.86, 3.97, -6.73], [4.56, 4.99, -0.92]], loop = true }" />
    <text name="mjnav.motions.obstacle29" data="{ path = [[-6.64, 1.01, 2.88], [4.71, 6.15, -0.6], [16.06, 1.01, 2.88]], loop = true }" />
    <text name="mjnav.motions.obstacle30" data="{ path = [[-1.57, -4.08, 6.73], [0.94, -2.02, 4.93], [3.44, -4.08, 6.73]], loop = true }" />
    <text name="mjnav.motions.obstacle31" data="{ path = [[-2.28, -0.19, -6.27], [4.29, -0.51, -2.93], [10.86, -0.19, -6.27]], loop = true }" />
    <text name="mjnav.motions.obstacle32" data="{ path = [[-1.89, 5.12, -5.53], [3.98, 1.29, -0.68], [9.84, 5.12, -5.53]], loop = true }" />
    <text name="mjnav.motions.obstacle33" data="{ path = [[-13.85, 6.19, -1.69], [-5.19, 2.13, 0.14], [3.47, 6.19, -1.69]], loop = true }" />
    <text name="mjnav.motions.obstacle34" data="{ path = [[-5.7, -8.13, 0.88], [-1.01, -4.02, -1.48], [3.67, -8.13, 0.88]], loop = true }" />
    <text name="mjnav.motions.obstacle35" data="{ path = [[-6.23, -3.28, 2.26], [-1.33, -0.72, 6.47], [3.57, -3.28, 2.26]], loop = true }" />
    <text name="mjnav.motions.obstacle36" data="{ path = [[-2.78, -3.97, 1.26], [0.15, -2.59, -1.68], [3.08, -3.97, 1.26]], loop = true }" />
    <text name="mjnav.motions.obstacle37" data="{ path = [[-7.25, -8.65, 0.38], [-2.79, -6.37, 1.88], [1.67, -8.65, 0.38]], loop = true }" />
    <text name="mjnav.motions.obstacle38" data="{ path = [[-5.89, -0.16, -5.85], [-1.87, 0.49, -2.56], [2.14, -0.16, -5.85]], loop = true }" />
    <text name="mjnav.motions.obstacle39" data="{ path = [[-1.75, 1.04, -6.88], [3.29, 1.95, -4.0], [8.32, 1.04, -6.88]], loop = true }" />
    <text name="mjnav.motions.obstacle40" data="{ path = [[-12.51, -0.53, 7.38], [-4.12, -3.76, 1.31], [4.27, -0.53, 7.38]], loop = true }" />
    <text name="mjnav.motions.obstacle41" data="{ path = [[-0.63, -6.71, 5.39], [1.31, -4.61, 5.1], [3.24, -6.71, 5.39]], loop = true }" />
    <text name="mjnav.motions.obstacle42" data="{ path = [[-0.57, -0.77, 2.83], [4.83, -0.42, -0.54], [10.23, -0.77, 2.83]], loop = true }" />
    <text name="mjnav.motions.obstacle43" data="{ path = [[-13.53, -3.32, 4.13], [-6.3, -3.93, -2.22], [0.93, -3.32, 4.13]], loop = true }" />
    <text name="mjnav.motions.obstacle44" data="{ path = [[-19.82, -7.58, 1.2], [-9.88, 1.79, 1.09], [0.06, -7.58, 1.2]], loop = true }" />
  </custom>
</mujoco>
